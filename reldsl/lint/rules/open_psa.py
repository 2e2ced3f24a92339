"""What is said of an Open-PSA file as it is read."""

from reldsl.lint.rule import rule

_EVENT = """
<opsa-mef>
  <define-gate name="top"><basic-event name="valve"/></define-gate>
  <define-basic-event name="valve">
    %s
  </define-basic-event>
</opsa-mef>
"""

rule(
    "histogram-mean",
    "A histogram in an Open-PSA file whose mean depends on how it is read",
    why="""SCRAM takes the second number of a `bin` as its weight, and the format's text takes it
    as the value over that bin, so two solvers can give different results for one file. reldsl
    follows SCRAM, unless it is run as `reldsl import --histogram standard`. To settle it, write
    the value that was meant.""",
    bad=_EVENT
    % """<histogram>
      <float value="0"/>
      <bin><float value="0.1"/><float value="0.02"/></bin>
    </histogram>""",
    good=_EVENT % '<float value="0.05"/>',
    is_for_trees=True,
)
