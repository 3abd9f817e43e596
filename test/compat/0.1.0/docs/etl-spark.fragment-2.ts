import { SparkStepRunner } from 'tenonjs/etl/testing';

export const runner = new SparkStepRunner('sc://127.0.0.1:15002'); // in all else a StepRunner
