"""The linear theory and the energy of reaction-diffusion. It knows nothing of recipes."""
