"""Graphs and tables out of Coterie: into files, and into the objects of other libraries."""
