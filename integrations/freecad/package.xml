<?xml version="1.0" encoding="UTF-8"?>
<package format="1" xmlns="https://wiki.freecad.org/Package_Metadata">
  <name>Interlock</name>
  <description>Edit the same file as your team, at once: locks on single features, and merges.</description>
  <version>0.1.0</version>
  <maintainer email="">The Interlock project</maintainer>
  <license>Apache-2.0</license>
  <icon>interlock.svg</icon>
  <freecadmin>0.20.0</freecadmin>
  <content>
    <workbench>
      <classname>InterlockWorkbench</classname>
      <subdirectory>./</subdirectory>
    </workbench>
  </content>
</package>
