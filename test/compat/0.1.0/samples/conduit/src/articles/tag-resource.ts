import { InjectRepository, Repository, Resource, Route } from 'tenonjs';
import { Tag } from './article.js';

@Resource('/tags')
export class TagResource {
  @Route.get({ returns: { tags: [String] } })
  async popular(@InjectRepository(Tag) tags: Repository<Tag>): Promise<{ tags: string[] }> {
    const query = tags.createQueryBuilder('tag').select('tag.name', 'name').groupBy('tag.name');
    const rows = await query.orderBy('COUNT(*)', 'DESC').addOrderBy('tag.name').getRawMany<Tag>();
    return { tags: rows.map(({ name }) => name) };
  }
}
