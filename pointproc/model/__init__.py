"""The modelling language: what a user declares. It knows nothing of the compiler."""

from . import arrays, operators

operators.install()
arrays.install()
