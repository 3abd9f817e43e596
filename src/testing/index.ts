// The test kit, published as `tenonjs/testing`. It starts an app for a test, and calls its routes,
// sockets and use cases. It may use every other folder.

export { checkBaseline, type BaselineOptions } from './baseline.js';
export type { TestClient, TestRequest, TestResponse } from './client.js';
export { InMemoryRepository } from './in-memory-repository.js';
export { describePlans } from './plans.js';
export type { TestSocket } from './socket.js';
export { createTestApp, type TestApp } from './test-app.js';
export { testUseCase, type UseCaseTest } from './use-case-test.js';
