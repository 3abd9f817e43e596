import {
  Body,
  Field,
  Model,
  Param,
  Query,
  Resource,
  Route,
  TenonError,
  ValidationError,
} from 'tenonjs';
import { col, fromTable, Lake, PipelineError, Pipelines } from 'tenonjs/etl';
import { DailyOrders, Day } from './daily-orders.js';

@Model()
class DailyRevenue {
  @Field.date() day!: string;
  @Field.string() country!: string;
  @Field.integer() orders!: number;
  @Field.decimal() revenue!: string;
}

@Model()
class CustomerPeriod {
  @Field.string() plan!: string;
  @Field.string() country!: string;
  @Field.date() valid_from!: string;
  @Field.date({ nullable: true }) valid_to!: string | null;
}

@Model()
class LoadedStep {
  @Field.string() name!: string;
  @Field.integer() rows!: number;
}

@Resource('/')
export class MartResource {
  constructor(
    private readonly lake: Lake,
    private readonly pipelines: Pipelines,
  ) {}

  @Route.post('/loads', { returns: [LoadedStep] })
  async load(@Body() day: Day): Promise<LoadedStep[]> {
    try {
      const { steps } = await this.pipelines.run(DailyOrders, { params: day });
      return steps.map(({ name, write }) => ({ name, rows: write?.rows ?? 0 }));
    } catch (error) {
      const { cause } = error instanceof PipelineError ? error : {};
      if (!(cause instanceof TenonError && cause.code === 'TENON_INVALID_DATA')) throw error;
      throw new ValidationError(
        "That day's file is missing, wrong, or older than the history. The run's record says which.",
      );
    }
  }

  @Route.get('/revenue', { returns: [DailyRevenue] })
  async revenue(@Query('country') country?: string): Promise<DailyRevenue[]> {
    if (!(await this.lake.exists('mart.revenue'))) return [];
    const all = fromTable('mart.revenue');
    return this.lake.rows(
      (country ? all.where(col('country').eq(country)) : all).sort('day', 'country'),
    );
  }

  @Route.get('/customers/:id/history', { returns: [CustomerPeriod] })
  async history(@Param('id') id: number): Promise<CustomerPeriod[]> {
    if (!(await this.lake.exists('mart.customers'))) return [];
    return this.lake.rows(
      fromTable('mart.customers').where(col('customer_id').eq(id)).sort('valid_from'),
    );
  }
}
