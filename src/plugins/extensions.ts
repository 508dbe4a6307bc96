const OFFICE = "vnd.openxmlformats-officedocument.";
const OPEN_DOCUMENT = "vnd.oasis.opendocument.";

// "subtype:ext,ext", or the subtype alone where it is also the extension.
const TABLE = {
  text:
    "plain:txt,text,log csv tab-separated-values:tsv html:html,htm css markdown:md calendar:ics vcard:vcf javascript:js,mjs",
  image: "png jpeg:jpg,jpeg gif webp avif heic heif jxl tiff:tif,tiff bmp x-icon:ico svg+xml:svg",
  audio:
    "mpeg:mp3 wav aiff:aif,aiff,aifc basic:au aac mp4:m4a ogg:ogg,oga,opus flac midi:mid,midi amr",
  video: "mp4:mp4,m4v quicktime:mov webm mpeg:mpg,mpeg x-msvideo:avi x-matroska:mkv 3gpp:3gp",
  message: "rfc822:eml",
  application:
    "pdf json xml yaml:yml,yaml rtf zip gzip:gz,tgz x-tar:tar x-bzip2:bz2 x-xz:xz x-7z-compressed:7z vnd.rar:rar " +
    "epub+zip:epub msword:doc vnd.ms-excel:xls vnd.ms-powerpoint:ppt vnd.ms-outlook:msg vnd.apple.pkpass:pkpass " +
    `${OFFICE}wordprocessingml.document:docx ${OFFICE}spreadsheetml.sheet:xlsx ${OFFICE}presentationml.presentation:pptx ` +
    `${OPEN_DOCUMENT}text:odt ${OPEN_DOCUMENT}spreadsheet:ods ${OPEN_DOCUMENT}presentation:odp`,
};

/** Media types for the file extensions that people attach. */
export const extensions: Record<string, string> = {};

for (const [maintype, entries] of Object.entries(TABLE)) {
  for (const entry of entries.split(" ")) {
    const [subtype, names = subtype] = entry.split(":");
    for (const name of names.split(",")) extensions[name] = `${maintype}/${subtype}`;
  }
}
