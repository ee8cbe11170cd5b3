name: brwfit
display_name: brwfit
categories: [Annotation, Segmentation]
contributions:
  commands:
    - id: brwfit.read
      title: Open plates or a film for review
      python_name: brwfit.review.reader:get_reader
    - id: brwfit.panel
      title: Review plates or a film
      python_name: brwfit.review.panel:Opener
  readers:
    - command: brwfit.read
      accepts_directories: true
      filename_patterns:
        ["*.png", "*.jpg", "*.jpeg", "*.tif", "*.tiff", "*.bmp", "*.gif", "*.webp", "*.heic", "*.heif",
         "*.mp4", "*.m4v", "*.mov", "*.avi", "*.mkv", "*.webm", "*.csv", "*.xlsx"]
  widgets:
    - command: brwfit.panel
      display_name: Review
