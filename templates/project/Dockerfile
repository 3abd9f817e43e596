# The full image has git and a compiler, which installing may need.
FROM node:24-trixie AS build
WORKDIR /app
COPY . .
RUN npm ci && npm run build && npm prune --omit=dev

FROM node:24-trixie-slim
WORKDIR /app
ENV NODE_ENV=production HOST=0.0.0.0 DATABASE_URL=sqlite:/data/app.db
COPY --from=build /app/package.json /app/nest-cli-like.json ./
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/config config
COPY --from=build /app/dist dist
RUN mkdir /data && chown node /data
VOLUME /data
USER node
EXPOSE 3000
# Not through npm, which would keep SIGTERM from the app.
CMD ["node_modules/.bin/tenon", "start"]
