import { Body, InjectRepository, Param, Repository, Resource, Route, type Where } from 'tenonjs';
import { Articles } from '../articles/articles.js';
import { Viewer } from '../users/viewer.js';
import { Comment, CommentView, NewComment } from './comment.js';

@Resource('/articles/:slug/comments', { auth: true })
export class CommentResource {
  constructor(
    @InjectRepository(Comment) private readonly comments: Repository<Comment>,
    private readonly articles: Articles,
    private readonly viewer: Viewer,
  ) {}

  @Route.get({ returns: { comments: [CommentView] }, auth: 'optional' })
  async list(@Param('slug') slug: string): Promise<object> {
    return { comments: await this.#views({ articleId: (await this.articles.getBy({ slug })).id }) };
  }

  @Route.post({ returns: { comment: CommentView } })
  async add(@Param('slug') slug: string, @Body('comment') { body }: NewComment): Promise<object> {
    const article = await this.articles.getBy({ slug });
    const { id } = await this.comments.create({
      body,
      articleId: article.id,
      authorId: this.viewer.id,
    });
    return { comment: (await this.#views({ id }))[0] };
  }

  @Route.delete('/{id:int}', { status: 204, errors: [403] })
  async remove(@Param('slug') slug: string, @Param('id') id: number): Promise<void> {
    const article = await this.articles.getBy({ slug });
    this.viewer.mustOwn(await this.comments.getBy({ id, articleId: article.id }));
    await this.comments.delete(id);
  }

  async #views(where: Where<Comment>): Promise<CommentView[]> {
    const comments = await this.comments.list({ where, sort: '-id', include: ['author'] });
    const profileOf = await this.viewer.profiles([
      ...new Set(comments.map(({ authorId }) => authorId)),
    ]);
    return comments.map((comment) => ({ ...comment, author: profileOf(comment.author) }));
  }
}
