"""The .rdat files of BAM and ASAP, which are R source that holds only data."""
