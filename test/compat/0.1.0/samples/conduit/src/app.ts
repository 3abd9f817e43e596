import type { AppOptions } from 'tenonjs';
import { ArticleResource } from './articles/article-resource.js';
import { Articles } from './articles/articles.js';
import { TagResource } from './articles/tag-resource.js';
import { CommentResource } from './comments/comment-resource.js';
import { ProfileResource } from './users/profile-resource.js';
import { UserResource } from './users/user-resource.js';

export default {
  components: [
    UserResource,
    ProfileResource,
    ArticleResource,
    CommentResource,
    TagResource,
    Articles,
  ],
  errorFormat: {
    schema: { errors: { body: [String] } },
    statuses: { 400: 422, 409: 422 },
    body: ({ detail, errors }) => ({
      errors: { body: errors?.map(({ message }) => message) ?? [detail] },
    }),
  },
} satisfies AppOptions;
