import { InjectRepository, Repository, RepositoryFor, Transactional, type Where } from 'tenonjs';
import { Viewer } from '../users/viewer.js';
import { Article, Tag, type ArticleView, type Window } from './article.js';

/** The articles, as the viewer sees them. */
@RepositoryFor(Article)
export class Articles extends Repository<Article> {
  constructor(
    @InjectRepository(Tag) private readonly tags: Repository<Tag>,
    private readonly viewer: Viewer,
  ) {
    super();
  }

  async view(slug: string): Promise<ArticleView> {
    const article = await this.getBy({ slug }, { include: ['author', 'tags'] });
    return (await this.#presenter([article]))(article);
  }

  async search(
    where: Where<Article>,
    { limit, offset }: Window,
  ): Promise<{ articles: ArticleView[]; articlesCount: number }> {
    const found = await this.list({
      where,
      limit,
      offset,
      sort: '-id',
      include: ['author', 'tags'],
    });
    return {
      articles: found.map(await this.#presenter(found)),
      articlesCount: await this.count(where),
    };
  }

  @Transactional()
  async setTags(articleId: number, names: string[]): Promise<void> {
    await this.tags.deleteMany({ articleId });
    await this.tags.createMany([...new Set(names)].map((name) => ({ articleId, name })));
  }

  async #presenter(articles: Article[]): Promise<(article: Article) => ArticleView> {
    const ids = articles.map(({ id }) => id);
    const [profileOf, counts, liked] = await Promise.all([
      this.viewer.profiles(articles.map(({ authorId }) => authorId)),
      this.countRelated('fans', ids),
      this.list({ where: { id: { in: ids }, fans: { id: this.viewer.id } }, select: ['id'] }),
    ]);
    return (article) => ({
      ...article,
      tagList: article.tags.map(({ name }) => name).sort(),
      favorited: liked.some(({ id }) => id === article.id),
      favoritesCount: counts.get(article.id) ?? 0,
      author: profileOf(article.author),
    });
  }
}
