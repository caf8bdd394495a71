<?xml version="1.0"?>
<!-- A voted computer on two power converters. The figures are made up. -->
<opsa-mef>
  <define-fault-tree name="computer">
    <define-gate name="no-output">
      <or>
        <atleast min="2">
          <basic-event name="machine1"/>
          <basic-event name="machine2"/>
          <basic-event name="machine3"/>
        </atleast>
        <basic-event name="voter"/>
        <gate name="no-power"/>
      </or>
    </define-gate>
    <define-gate name="no-power">
      <and>
        <basic-event name="converter"/>
        <or>
          <basic-event name="spare-converter"/>
          <house-event name="spare-removed"/>
        </or>
      </and>
    </define-gate>
  </define-fault-tree>
  <define-CCF-group name="machines" model="beta-factor">
    <members>
      <basic-event name="machine1"/>
      <basic-event name="machine2"/>
      <basic-event name="machine3"/>
    </members>
    <distribution>
      <exponential><parameter name="machine-rate"/><system-mission-time/></exponential>
    </distribution>
    <factor level="3"><float value="0.05"/></factor>
  </define-CCF-group>
  <model-data>
    <define-parameter name="machine-rate" unit="hours-1"><float value="2e-6"/></define-parameter>
    <define-house-event name="spare-removed"><constant value="false"/></define-house-event>
    <define-basic-event name="voter">
      <exponential><float value="2e-8"/><system-mission-time/></exponential>
    </define-basic-event>
    <define-basic-event name="converter">
      <Weibull><float value="2e5"/><float value="1.5"/><float value="0"/><system-mission-time/></Weibull>
    </define-basic-event>
    <define-basic-event name="spare-converter">
      <periodic-test><float value="1e-5"/><float value="720"/><float value="0"/><system-mission-time/></periodic-test>
    </define-basic-event>
  </model-data>
</opsa-mef>
