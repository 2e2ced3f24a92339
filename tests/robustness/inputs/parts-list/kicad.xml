<?xml version="1.0"?>
<export version="E"><components>
<comp ref="R1"><value>1k</value><libsource lib="D" part="R"/>
  <fields><field name="FIT">3</field></fields></comp>
<comp ref="R2"><value>1k</value><property name="dnp"/></comp>
<comp ref="C1"><value>33n</value><footprint>C_0603</footprint></comp>
</components>
<libparts><libpart lib="D" part="R"><description>Resistor</description></libpart></libparts>
</export>
