<?xml version="1.0" encoding="UTF-8"?>
<package format="1" xmlns="https://wiki.freecad.org/Package_Metadata">
  <name>Interlock</name>
  <description>Work in the same part as your team, at once. Colleagues' edits appear as they finish them, and the tree shows who is where. Needs an Interlock server.</description>
  <version>0.2.0</version>
  <maintainer email="">The Interlock project</maintainer>
  <license>Apache-2.0</license>
  <icon>interlock.svg</icon>
  <freecadmin>0.20.0</freecadmin>
  <pythonmin>3.8</pythonmin>
  <tag>collaboration</tag>
  <tag>version control</tag>
  <tag>pdm</tag>
  <content>
    <workbench>
      <classname>InterlockWorkbench</classname>
      <subdirectory>./</subdirectory>
    </workbench>
  </content>
</package>
