"""The structure of graphs: motifs, clustering, cores, distances and spectrum, without weights."""
