<PAMDataset>
  <PAMRasterBand band="1">
    <Description>D8 flow direction</Description>
    <Metadata>
      <MDI key="STATISTICS_MAXIMUM">128</MDI>
      <MDI key="STATISTICS_MEAN">8.4046121593291</MDI>
      <MDI key="STATISTICS_MINIMUM">1</MDI>
      <MDI key="STATISTICS_STDDEV">15.28505592737</MDI>
      <MDI key="STATISTICS_VALID_PERCENT">99.38</MDI>
    </Metadata>
  </PAMRasterBand>
</PAMDataset>
