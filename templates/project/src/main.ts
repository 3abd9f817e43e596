import { bootstrap } from 'tenonjs';

// Reads config/, finds every exported class under src/, and listens.
await bootstrap();
