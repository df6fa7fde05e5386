"""Human genes that come with the package, and which genome build an input is on."""
