import { compile, literal } from '../core/compile.js';
import { truth } from './interpret.js';
import type { CallNode, ExpressionNode, Literal, StrictOperator } from './nodes.js';
import { INLINE_SCOPE, membership, OPERATORS, strict } from './operators.js';

/** Writes expressions as the source of one function of `row`. */
export class Generator {
  private readonly scope: Record<string, unknown> = { ...INLINE_SCOPE };
  private readonly variables: string[] = ['_'];

  /** Source for a value that is never undefined. */
  value(node: ExpressionNode): string {
    switch (node.kind) {
      case 'column':
        return `(row?.[${literal(node.name)}] ?? null)`;
      case 'field':
        return `(${this.value(node.of)}?.[${literal(node.name)}] ?? null)`;
      case 'literal':
        return this.constant(node.value);
      case 'call':
        return this.call(node);
    }
  }

  /** Source for true, false or null. */
  condition(node: ExpressionNode): string {
    const v = this.variable();
    return `((${v} = ${this.value(node)}) === true ? true : ${v} === false ? false : ${this.bind((value: unknown) => truth(node, value))}(${v}))`;
  }

  /** The function with this body, or `plain` where code generation is forbidden. */
  finish<F>(body: string, plain: F): F {
    return compile(`(row) => { let ${this.variables.join(', ')}; ${body} }`, this.scope, plain);
  }

  private call(node: CallNode): string {
    const [a, b, c] = node.args as [ExpressionNode, ExpressionNode, ExpressionNode];
    switch (node.operator) {
      case 'and':
      case 'or': {
        const [left, right] = [this.variable(), this.variable()];
        const decisive = node.operator === 'or';
        return `((${left} = ${this.condition(a)}) === ${decisive} ? ${decisive} : (${right} = ${this.condition(b)}) === ${!decisive} ? ${left} : ${right})`;
      }
      case 'when':
        return `(${this.condition(a)} === true ? ${this.value(b)} : ${this.value(c)})`;
      case 'isNull':
        return `(${this.value(a)} === null)`;
      case 'isIn':
        return `${this.bind(membership(node))}(${this.value(a)})`;
      case 'coalesce':
        return `(${this.value(a)} ?? ${this.value(b)})`;
      default:
        return this.strictCall(node, node.operator);
    }
  }

  private strictCall(node: CallNode, operator: StrictOperator): string {
    const names = node.args.map(() => this.variable());
    const assignments = node.args.map((arg, i) => `${names[i]} = ${this.value(arg)}`);
    const shortCuts = OPERATORS[operator].inline
      .filter(({ on }) => node.args.every((arg) => arg.kind !== 'literal' || typeof arg.value === on))
      .map(({ on, source }) => `${names.map((name) => `typeof ${name} === '${on}'`).join(' && ')} ? (${source(names[0]!, names[1]!)}) : `);
    return `(${assignments.join(', ')}, ${shortCuts.join('')}${names[0]} === null ? null : ${this.bind(strict(node, operator))}(${names.join(', ')}))`;
  }

  private constant(value: Literal): string {
    if (typeof value === 'string') return literal(value);
    return typeof value === 'bigint' || value instanceof Date || Object.is(value, -0) ? this.bind(value) : `(${value})`;
  }

  private variable(): string {
    return this.variables[this.variables.push(`v${this.variables.length}`) - 1]!;
  }

  private bind(value: unknown): string {
    const name = `k${this.variable()}`;
    this.scope[name] = value;
    return name;
  }
}
