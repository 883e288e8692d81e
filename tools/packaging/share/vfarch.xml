<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-vfarch">
    <comment>vfarch archive</comment>
    <generic-icon name="package-x-generic"/>
    <!-- Above the default, because content that is stored as it is may show another type's magic further on. -->
    <magic priority="80">
      <match type="string" offset="0" value="\x89VFA\r\n\x1a\n"/>
    </magic>
    <glob pattern="*.vfa"/>
  </mime-type>
</mime-info>
