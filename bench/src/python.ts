import { fileURLToPath } from 'node:url';

export const fromRoot = (path: string): string =>
  fileURLToPath(new URL(`../../${path}`, import.meta.url));

/** Installs the peers that are Python programs, and gives the path of each tool of their environment. */
export async function pythonTools(): Promise<(name: string) => string> {
  const { installPeers, pythonTool } = (await import(fromRoot('scripts/python.js'))) as {
    installPeers: () => void;
    pythonTool: (name: string) => string;
  };
  installPeers();
  return pythonTool;
}
