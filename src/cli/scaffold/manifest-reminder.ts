import type { Project } from '../../app/index.js';
import { note } from '../terminal.js';

export function remindOfManifest({ discover, manifest }: Project): void {
  if (discover.length === 0 && manifest !== undefined) {
    note(
      `This project discovers nothing, so export the new classes from the source of ${manifest}.`,
    );
  }
}
