<?xml version="1.0"?>
<!-- Fails with probability 0.1 × (1 − 0.8 × 0.7) + 0.9 × 0.2 × 0.3 = 0.098. -->
<opsa-mef>
  <define-fault-tree name="small">
    <define-gate name="top"><or><gate name="ab"/><gate name="ac"/><gate name="bc"/></or></define-gate>
    <define-gate name="ab"><and><basic-event name="a"/><basic-event name="b"/></and></define-gate>
    <define-gate name="ac"><and><basic-event name="a"/><basic-event name="c"/></and></define-gate>
    <define-gate name="bc"><and><basic-event name="b"/><basic-event name="c"/></and></define-gate>
  </define-fault-tree>
  <model-data>
    <define-basic-event name="a"><float value="0.1"/></define-basic-event>
    <define-basic-event name="b"><float value="0.2"/></define-basic-event>
    <define-basic-event name="c"><float value="0.3"/></define-basic-event>
  </model-data>
</opsa-mef>
