// A student's own scheme. It stays in their browser, and goes along with each request that names it.

/** @type {(Scheme & { source: string, params: Param[] }) | null} */
let own = null;

/** The catalogue with this student's scheme, if they have compiled one. @param {Catalogue} catalogue @param {Me} me @returns {Catalogue} */
export function withOwnScheme(catalogue, me) {
  own = catalogue.compile ? JSON.parse(localStorage.getItem(`scheme ${me.name}`) ?? 'null') : null;
  return own ? { ...catalogue, schemes: [...catalogue.schemes, own], params: [...catalogue.params, ...own.params] } : catalogue;
}

/** @param {Me} me @param {Scheme & { params: Param[] }} scheme @param {string} source */
export function keepOwnScheme(me, scheme, source) {
  localStorage.setItem(`scheme ${me.name}`, JSON.stringify((own = { ...scheme, source })));
}

/** @param {Partial<Plan>} body of a request */
export const withOwnSource = body =>
  own && !body.source && body.schemes?.includes(own.name) ? { ...body, source: own.source } : body;
