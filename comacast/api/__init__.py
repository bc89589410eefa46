"""The public functions, which `comacast` itself exports. Everything else in the package is internal."""
