#!/usr/bin/env bash
# Remakes tests/fixtures and the example's samples with real tools, so that the
# sniffers are tried on what people attach. On Debian it needs:
#   imagemagick sox libsox-fmt-all ffmpeg libjxl-tools libavif-bin libheif-examples
set -euo pipefail
cd "$(dirname "$0")/../tests/fixtures"

convert -size 16x16 gradient:navy-orange -depth 8 -strip image.png
for format in jpg gif webp tiff bmp ico sgi ras xbm pbm pgm ppm; do
  convert image.png -strip "image.$format"
done
for format in pbm pgm ppm; do convert image.png -resize 4x4 -compress none "plain.$format"; done
convert image.png -define tiff:endian=msb big_endian.tiff
convert image.png BMP2:os2.bmp
cjxl --quiet image.png image.jxl
cjxl --quiet --container=1 image.png boxed.jxl
avifenc image.png image.avif >/dev/null
heif-enc image.png -o image.heic >/dev/null
ffmpeg -v error -y -i image.png image.exr

sox -n -r 8000 -c 1 -b 16 sound.wav synth 0.05 sine 440
for format in aiff aifc au ogg flac amr-nb voc 8svx; do sox sound.wav "sound.$format"; done
sox sound.wav -r 11025 sound.hcom
for format in mp3 aac m4a opus; do ffmpeg -v error -y -i sound.wav "sound.$format"; done
ffmpeg -v error -y -i sound.wav -id3v2_version 0 no_tag.mp3
ffmpeg -v error -y -i sound.wav -write_id3v2 1 tagged.aac

cp image.png ../../examples/samples/gradient.png
cp sound.wav ../../examples/samples/tone.wav
