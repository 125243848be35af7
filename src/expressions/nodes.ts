/** A column expression as the plan holds it. */
export type ExpressionNode = { readonly kind: 'column'; readonly name: string };
