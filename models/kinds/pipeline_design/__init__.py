"""The design of a tree of pipes and stations at least yearly cost."""

from linepack.data.kinds.pipeline_design.case import PipelineCase
from linepack.models.kinds import ModelKind
from linepack.models.kinds.pipeline_design import assembly, results


class PipelineModel(ModelKind[PipelineCase]):
    build = staticmethod(assembly.build)
    tables = staticmethod(results.tables)
    table_names = staticmethod(results.table_names)


KIND = PipelineModel()
