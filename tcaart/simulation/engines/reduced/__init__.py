"""The reduced models: one field that runs down a Lyapunov functional."""
