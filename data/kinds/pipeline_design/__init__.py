"""A pipeline to design: a tree of segments from one source, with candidate stations at its nodes."""

from linepack.data.kinds.pipeline_design.case import PipelineCase

CASE = PipelineCase
