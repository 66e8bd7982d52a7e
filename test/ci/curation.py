"""Curates a Phy folder as Phy does, or measures it with SpikeInterface.

Usage: curation.py describe FOLDER | merge FOLDER FIRST SECOND NOISE | metrics FOLDER SECONDS
"""

import json
import sys

import numpy as np
from phylib.io.model import load_model
from spikeinterface.metrics.quality import misc_metrics, pca_metrics


def describe(model):
    """What the views of Phy ask for when a cluster is selected."""
    clusters = {}
    for cluster in model.cluster_ids:
        template = model.get_template(cluster)
        spikes = model.get_cluster_spikes(cluster)
        features = model.get_features(spikes, template.channel_ids[:1])
        clusters[int(cluster)] = {
            "channel": int(template.best_channel),
            "feature": None if features is None else float(np.abs(features[:, 0, 0].mean())),
        }
    return {
        "clusters": clusters,
        "similar": model.similar_templates.tolist(),
        "labels": model.metadata.get("quality", {}),
    }


def merge(model, first, second, noise):
    clusters = model.spike_clusters.copy()
    merged = int(clusters.max()) + 1
    clusters[np.isin(clusters, [int(first), int(second)])] = merged
    model.save_spike_clusters(clusters)
    model.save_metadata("group", {merged: "good", int(noise): "noise"})
    return merged


def metrics(model, seconds):
    features = model.amplitudes[:, None] ** [1, 0.5] + np.sin(model.spike_samples[:, None] * [1, 2])
    found = {"features": features.tolist(), "units": []}
    for cluster in model.cluster_ids:
        own = model.spike_clusters == cluster
        train, sizes = model.spike_times[own], model.amplitudes[own]
        edges = np.linspace(0, float(seconds), 11)
        distance = pca_metrics.mahalanobis_metrics(features, model.spike_clusters, cluster)[0]
        found["units"].append(
            {
                "isi": misc_metrics.isi_violations([train], float(seconds))[0],
                "presence": misc_metrics.presence_ratio(train, bin_edges=edges),
                "cutoff": misc_metrics.amplitude_cutoff(sizes, min(len(sizes) // 5, 100)),
                "isolation": None if np.isnan(distance) else distance,
            }
        )
    return found


command, folder, *rest = sys.argv[1:]
run = {"describe": describe, "merge": merge, "metrics": metrics}[command]
print(json.dumps(run(load_model(f"{folder}/params.py"), *rest), default=float))
