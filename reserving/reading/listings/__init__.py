"""Claim listings, of transactions or of snapshots, summed into triangles."""
