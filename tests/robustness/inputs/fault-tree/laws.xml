<?xml version="1.0"?>
<opsa-mef><define-fault-tree name="ft">
<define-gate name="top"><label>Loss</label><or><gate name="g"/><basic-event name="a"/><and><event name="b"/><house-event name="h"/></and></or></define-gate>
<define-gate name="g"><atleast min="2"><basic-event name="b"/><basic-event name="c"/><basic-event name="d"/></atleast></define-gate>
<define-house-event name="h"><constant value="true"/></define-house-event>
</define-fault-tree><model-data>
<define-parameter name="lam" unit="hours-1"><mul><float value="1e-5"/><int value="2"/></mul></define-parameter>
<define-basic-event name="a"><float value="0.01"/></define-basic-event>
<define-basic-event name="b"><exponential><parameter name="lam"/><system-mission-time/></exponential></define-basic-event>
<define-basic-event name="c"><Weibull><float value="1e4"/><float value="2"/><float value="0"/><system-mission-time/></Weibull></define-basic-event>
<define-basic-event name="d"><exponential><parameter name="lam"/><float value="100"/></exponential></define-basic-event>
</model-data></opsa-mef>
