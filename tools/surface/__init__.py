"""One module for each part of the public surface. They also run against a release, so they use few of its internals."""
