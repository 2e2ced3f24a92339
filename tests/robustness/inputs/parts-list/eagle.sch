<?xml version="1.0"?><!DOCTYPE eagle SYSTEM "eagle.dtd">
<eagle><drawing><schematic><libraries><library name="l"><devicesets>
<deviceset name="R-EU_"><devices><device name="R0603" package="R0603"/></devices></deviceset>
<deviceset name="GND"><devices><device name=""/></devices></deviceset>
</devicesets></library></libraries><parts>
<part name="R1" library="l" deviceset="R-EU_" device="R0603" value="1k"/>
<part name="GND1" library="l" deviceset="GND" device=""/>
<part name="R2" library="l" deviceset="R-EU_" device="R0603" value="2k"/>
</parts></schematic></drawing></eagle>
