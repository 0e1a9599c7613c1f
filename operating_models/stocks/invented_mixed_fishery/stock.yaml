format: 2
description: Two invented stocks, which a trawl and a seine fleet catch together.
stocks: [cod, whiting]
