"""What `workspace.yaml` and `holdbook ui` load."""

from pipelines.orchestration.wiring import build_definitions
from pipelines.workspace import Workspace

defs = build_definitions(Workspace.at())
