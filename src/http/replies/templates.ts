import { resolve } from 'node:path';
import type { Eta } from 'eta';
import { TenonError } from '../../core/index.js';
import type { HttpSettings } from '../server/settings.js';

/** Renders one app's templates. Each is compiled once, except in debug mode. */
export class Templates {
  #engine: Promise<Eta> | undefined;

  constructor(private readonly settings: HttpSettings) {}

  async render(name: string, data: object): Promise<string> {
    const { templates, debug } = this.settings;
    if (templates === undefined) {
      throw new TenonError(
        'TENON_INVALID_SETTING',
        'A route renders a template, but the app has none.',
        'Set "templates" to their folder.',
      );
    }
    // Eta would take a name that starts with a drive or a root for a path of its own.
    if (!/^\w[\w./-]*$/.test(name) || name.includes('..')) {
      throw new TenonError(
        'TENON_INVALID_OUTPUT',
        'A template has a name that could leave its folder.',
        'Use letters, digits, hyphens and slashes.',
      );
    }
    this.#engine ??= import('eta').then(
      ({ Eta }) => new Eta({ views: resolve(templates), cache: !debug }),
    );
    return (await this.#engine).render(name, data);
  }
}
