"""Train model bundles for ersc. The entry point is the ersc-train command."""
