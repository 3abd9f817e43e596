import { buildPackage } from './prepare.js';

buildPackage();
