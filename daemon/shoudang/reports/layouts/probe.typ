// Fails under PDF/A unless the chosen font itself has these characters.
#import "page.typ": font
#text(font: font.family, fallback: false)[档案检测 Aa1]
