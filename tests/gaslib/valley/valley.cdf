<?xml version="1.0" encoding="UTF-8"?>
<!-- A made-up network in GasLib's format, for linepack's tests. Every figure is assumed. -->
<combinedDecisions xmlns="http://gaslib.zib.de/CombinedDecisions">
  <decisionGroup id="supply">
    <decision id="both">
      <compressorStation id="booster" value="1" flowDirection="0"/>
      <valve id="block" value="1" flowDirection="0"/>
      <controlValve id="regulator" value="1" mode="active"/>
    </decision>
    <decision id="field_only">
      <compressorStation id="booster" value="0"/>
      <valve id="block" value="1"/>
    </decision>
  </decisionGroup>
</combinedDecisions>
