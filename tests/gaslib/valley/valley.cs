<?xml version="1.0" encoding="UTF-8"?>
<!-- A made-up network in GasLib's format, for linepack's tests. Every figure is assumed. -->
<compressorStations xmlns="http://gaslib.zib.de/CompressorStations" xmlns:framework="http://gaslib.zib.de/CompressorStations">
  <compressorStation id="booster">
    <compressors>
      <turboCompressor id="turbo" drive="turbine">
        <speedMin value="5000" unit="per_min"/>
        <speedMax value="10000" unit="per_min"/>
        <n_isoline_coeff_1 value="0"/>
        <n_isoline_coeff_2 value="0"/>
        <n_isoline_coeff_3 value="6e-07"/>
        <n_isoline_coeff_4 value="0"/>
        <n_isoline_coeff_5 value="0.0002"/>
        <n_isoline_coeff_6 value="0"/>
        <n_isoline_coeff_7 value="-1.5"/>
        <n_isoline_coeff_8 value="0"/>
        <n_isoline_coeff_9 value="0"/>
        <eta_ad_isoline_coeff_1 value="0.8"/>
        <eta_ad_isoline_coeff_2 value="0"/>
        <eta_ad_isoline_coeff_3 value="-4.9e-09"/>
        <eta_ad_isoline_coeff_4 value="0"/>
        <eta_ad_isoline_coeff_5 value="2.8e-05"/>
        <eta_ad_isoline_coeff_6 value="0"/>
        <eta_ad_isoline_coeff_7 value="-0.04"/>
        <eta_ad_isoline_coeff_8 value="0"/>
        <eta_ad_isoline_coeff_9 value="0"/>
        <surgeline_coeff_1 value="0"/>
        <surgeline_coeff_2 value="0"/>
        <surgeline_coeff_3 value="14.5"/>
        <chokeline_coeff_1 value="0"/>
        <chokeline_coeff_2 value="0"/>
        <chokeline_coeff_3 value="1.3"/>
      </turboCompressor>
      <pistonCompressor id="piston" drive="engine">
        <speedMin value="150" unit="per_min"/>
        <speedMax value="350" unit="per_min"/>
        <operatingVolume value="0.4" unit="m_cube"/>
        <maximalTorque value="0" unit="kNm"/>
        <maximalCompressionRatio value="1.2"/>
        <adiabaticEfficiency value="0.9"/>
      </pistonCompressor>
    </compressors>
    <drives>
      <gasTurbine id="turbine">
        <energy_rate_fun_coeff_1 value="3000"/>
        <energy_rate_fun_coeff_2 value="2.5"/>
        <energy_rate_fun_coeff_3 value="1e-05"/>
        <power_fun_coeff_1 value="0"/>
        <power_fun_coeff_2 value="1.6"/>
        <power_fun_coeff_3 value="-8e-05"/>
        <power_fun_coeff_4 value="-20"/>
        <power_fun_coeff_5 value="0"/>
        <power_fun_coeff_6 value="0"/>
        <power_fun_coeff_7 value="0"/>
        <power_fun_coeff_8 value="0"/>
        <power_fun_coeff_9 value="0"/>
      </gasTurbine>
      <gasDrivenMotor id="engine">
        <energy_rate_fun_coeff_1 value="1500"/>
        <energy_rate_fun_coeff_2 value="2.3"/>
        <energy_rate_fun_coeff_3 value="0"/>
        <power_fun_coeff_1 value="100"/>
        <power_fun_coeff_2 value="15"/>
        <power_fun_coeff_3 value="0"/>
      </gasDrivenMotor>
    </drives>
    <framework:configurations>
      <configuration confId="turbo_alone" nrOfSerialStages="1">
        <stage stageNr="1" nrOfParallelUnits="1">
          <compressor id="turbo"/>
        </stage>
      </configuration>
      <configuration confId="piston_alone" nrOfSerialStages="1">
        <stage stageNr="1" nrOfParallelUnits="1">
          <compressor id="piston"/>
        </stage>
      </configuration>
      <configuration confId="parallel" nrOfSerialStages="1">
        <stage stageNr="1" nrOfParallelUnits="2">
          <compressor id="turbo"/>
          <compressor id="piston"/>
        </stage>
      </configuration>
      <configuration confId="serial" nrOfSerialStages="2">
        <stage stageNr="1" nrOfParallelUnits="1">
          <compressor id="piston"/>
        </stage>
        <stage stageNr="2" nrOfParallelUnits="1">
          <compressor id="turbo"/>
        </stage>
      </configuration>
    </framework:configurations>
  </compressorStation>
</compressorStations>
