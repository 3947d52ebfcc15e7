"""Closed-form fields of short dipoles: the truth for tabulated patterns."""

import numpy as np

TILTED = (1, 0.4j, 0.3)


def dipole_field(theta_deg, phi_deg, position=(0, 0, 0), moment=TILTED):
    """(E_θ, E_φ) on the last axis. Negative θ continues the unit vectors through the pole."""
    t, p = np.broadcast_arrays(np.radians(theta_deg), np.radians(phi_deg))
    radial = np.stack([np.sin(t) * np.cos(p), np.sin(t) * np.sin(p), np.cos(t)], -1)
    along_theta = np.stack([np.cos(t) * np.cos(p), np.cos(t) * np.sin(p), -np.sin(t)], -1)
    along_phi = np.stack([-np.sin(p), np.cos(p), 0 * p], -1)
    phase = np.exp(2j * np.pi * (radial @ np.array(position, float)))
    return np.stack([along_theta @ np.array(moment), along_phi @ np.array(moment)], -1) * phase[..., None]


def scattered(theta_deg=(0, 180), phi_deg=(-360, 720), count=400):
    draw = np.random.default_rng(1)
    return np.append(draw.uniform(*theta_deg, count), theta_deg), np.append(draw.uniform(*phi_deg, count), phi_deg)
