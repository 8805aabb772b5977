"""The paper's baselines, a file each. With e internal edges, cut boundary edges, vol = 2e + cut."""
