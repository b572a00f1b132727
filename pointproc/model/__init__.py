"""The modelling language: what a user declares. It knows nothing of the compiler."""
