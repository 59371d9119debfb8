// The outbox is specified with every library on every dialect. `npm run test:matrix` runs the specs
// whose titles have the tag "@matrix", and `npm run test:integration` runs all the others.

/** The library with which a dialect's own behaviour is specified in every run. */
const MAIN_LIBRARY = { postgres: 'pg', mysql: 'Knex', sqlite: 'Knex' };

export const isMainLibrary = (name, dialect) => MAIN_LIBRARY[dialect] === name;

/** A function like `it`, whose specs are left to the matrix unless the condition holds. */
export const itInMatrixUnless = (condition) => (title, spec) =>
  it(condition ? title : `${title} @matrix`, spec);

/** A function like `it`, whose specs are always left to the matrix. */
export const itInMatrix = itInMatrixUnless(false);
