import { Body, Param, Query, Resource, Route, Transactional } from 'tenonjs';
import { Viewer } from '../users/viewer.js';
import {
  ArticleChanges,
  ArticleSummary,
  ArticleView,
  NewArticle,
  Search,
  Window,
} from './article.js';
import { Articles } from './articles.js';

const returns = { article: ArticleView };
const listed = { articles: [ArticleSummary], articlesCount: Number };
type Answer = Promise<{ article: ArticleView }>;

@Resource('/articles', { auth: true })
export class ArticleResource {
  constructor(
    private readonly articles: Articles,
    private readonly viewer: Viewer,
  ) {}

  @Route.get({ returns: listed, auth: 'optional' })
  list(@Query() { tag, author, favorited, ...window }: Search): Promise<object> {
    const where = {
      ...(tag && { tags: { name: tag } }),
      ...(author && { author: { username: author } }),
      ...(favorited && { fans: { username: favorited } }),
    };
    return this.articles.search(where, window);
  }

  @Route.get('/feed', { returns: listed })
  feed(@Query() window: Window): Promise<object> {
    return this.articles.search({ author: { followers: { id: this.viewer.id } } }, window);
  }

  @Route.get('/:slug', { returns, auth: 'optional' })
  async show(@Param('slug') slug: string): Answer {
    return { article: await this.articles.view(slug) };
  }

  @Route.post({ returns, status: 201 })
  @Transactional()
  async create(@Body('article') { tagList, ...fields }: NewArticle): Answer {
    const { id, slug } = await this.articles.create({ ...fields, authorId: this.viewer.id });
    await this.articles.setTags(id, tagList);
    return this.show(slug);
  }

  @Route.put('/:slug', { returns, errors: [403] })
  @Transactional()
  async update(@Param('slug') slug: string, @Body('article') changes: ArticleChanges): Answer {
    const { id } = this.viewer.mustOwn(await this.articles.getBy({ slug }, { lock: true }));
    await this.articles.update(id, changes);
    if (changes.tagList) await this.articles.setTags(id, changes.tagList);
    return this.show(slug);
  }

  @Route.delete('/:slug', { status: 204, errors: [403] })
  async remove(@Param('slug') slug: string): Promise<void> {
    await this.articles.delete(this.viewer.mustOwn(await this.articles.getBy({ slug })).id);
  }

  @Route.post('/:slug/favorite', { returns })
  async favorite(@Param('slug') slug: string): Answer {
    await this.articles.link((await this.articles.getBy({ slug })).id, 'fans', [this.viewer.id]);
    return this.show(slug);
  }

  @Route.delete('/:slug/favorite', { returns })
  async unfavorite(@Param('slug') slug: string): Answer {
    await this.articles.unlink((await this.articles.getBy({ slug })).id, 'fans', [this.viewer.id]);
    return this.show(slug);
  }
}
